"""The measures as pure functions on arrays, a module a method."""
