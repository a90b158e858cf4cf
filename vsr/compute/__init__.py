"""What all compiled code shares: the compiler, the vector type, padded planes and threads."""
