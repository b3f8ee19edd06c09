"""Average a costly function over uncertain parameters, from its values at a few *nodes*. See docs/methods/uncertain.md.

A cloud of thousands of weighted points stands for the parameters. A surrogate through the nodes guesses the function
at each of them. That guess says where the next nodes should go, and what weight each node should have.
"""
