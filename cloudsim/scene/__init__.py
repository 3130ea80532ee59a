"""The two-component model of Prigarin and Marshak (2009): fields like an observed scene."""
