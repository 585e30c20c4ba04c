"""Programs for trying, testing and measuring islands. They are not part of the wheel."""
