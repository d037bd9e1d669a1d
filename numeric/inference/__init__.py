"""Standard errors and bands, by the delta method and the bootstrap. They see a scheme only by its interface."""
