"""The steps from the bytes of a claims file to its amounts. `inputs/claims_file.py` joins them."""
