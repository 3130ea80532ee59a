"""Radial spectra and the sums of random harmonics that realise them."""
