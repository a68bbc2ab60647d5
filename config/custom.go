package config

// Custom holds the keys of the type http, a provider described in the file alone.
type Custom struct{}
