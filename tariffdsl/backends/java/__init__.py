"""Loop form to Java 17."""
