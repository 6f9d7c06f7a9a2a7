"""The card from which a guide or a training is started."""
