"""The posterior of the uncertain parameters, by adaptive importance sampling."""
