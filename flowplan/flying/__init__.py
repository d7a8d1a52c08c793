"""How formations are flown. `seam.Flying` is all that the rest of flowplan knows of that."""
