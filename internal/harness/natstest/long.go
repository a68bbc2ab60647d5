//go:build long

package natstest

const long = true
