"""The `protocol` of a basis, and the built-in ones, which are found through entry points.

They are `polynomials`, `splines`, `warped` polynomials, `fourier` series and `categories`.
"""
