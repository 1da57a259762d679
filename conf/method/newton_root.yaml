name: newton_root
