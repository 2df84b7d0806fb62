name: one_shot
