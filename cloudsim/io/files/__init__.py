"""Files as bytes: finding and recognising inputs, their limits, and outputs that appear whole or not at all."""
