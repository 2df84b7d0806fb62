name: newton  # it has no settings
