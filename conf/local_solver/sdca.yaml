name: sdca
