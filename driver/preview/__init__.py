"""The live preview: a page in the browser that shows a score, plays it, and follows each save.

    a save -> `recompiler` compiles a `take` -> `server` tells the page -> the page asks for its
    `description`, which holds the `roll`, and then for chunks of its `sound`

A take is one successfully compiled save of the score.

The main thread watches and compiles, the server has a thread of its own, and sound is rendered on
a pool of others. `page/` is the page, and `page/main.js` says how that works.
"""
