"""Learning the law from the inputs of the runs. Nothing here sees an output.

`infer` leads. It splits the inputs into sets by `independence`, and gives each set `marginals` and
one of the `copulas`, with the simplest `correlation`. Dependence is tested in two ways, both on
`ranks`: by mixed `moments`, and by the `support`. Even `designs` are held to tighter limits.
"""
