"""Inner loops of the modulus maxima. Import a module of these only where it is called."""
