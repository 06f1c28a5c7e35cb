"""The Gymnasium environments, their wrappers and their pictures."""
