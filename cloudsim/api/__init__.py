"""What the commands do, as functions: each opens its inputs, calls the models and writes."""
