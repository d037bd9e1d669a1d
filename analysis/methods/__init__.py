"""Public methods of `Result`, by topic. Each file has one base class of `Result`, and is mostly its manual."""
