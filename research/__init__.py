"""Our own uses of dispsim: the reproduction of one paper, and three questions that it leaves open."""
