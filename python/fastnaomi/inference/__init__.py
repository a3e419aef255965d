"""Outer optimisation, quadrature, marginals and sampler drivers, for any objective."""
