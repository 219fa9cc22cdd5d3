"""From a notation to a Score, and from there to a Graph. Nothing here touches a user's file."""
