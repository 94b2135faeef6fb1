"""Our own uses of dispsim: the reproduction of one paper, and the questions that it leaves open."""
