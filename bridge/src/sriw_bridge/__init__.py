"""Serves the velocity of a PyTorch or diffusers flow to sriw. All sampling stays in sriw."""
