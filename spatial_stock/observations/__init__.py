"""What each kind of data predicts, and the likelihoods."""
