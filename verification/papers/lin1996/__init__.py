"""The claims of this paper, with the helpers that only they use."""
