"""What is known of the clocks from elsewhere: frequency standard, satellite block and SVN, station position."""
