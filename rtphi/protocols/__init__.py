"""What a training or a guided run is to do, its files, and the result that a training stores."""
