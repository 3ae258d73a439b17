"""The figures and statements of de la Fuente Pico et al. (2026), for `lutt reproduce`."""
