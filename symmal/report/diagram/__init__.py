"""Flow diagrams: from the equations to flows, and from flows to a picture that every renderer draws alike."""
