"""What each kind of sensor shows at an instant: the samples that the rules go by."""
