// Package e2e tests whole replicas as their users see them: jobs in over NATS,
// simulated providers on real sockets, events out.
package e2e
