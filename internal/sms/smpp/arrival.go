package smpp

import "context"

// Arrival is a delivery's place on its bind. Calls of Deliver run at once, so their own
// order says nothing.
type Arrival struct {
	// Bind is a random name, and Seq counts its deliveries from 1.
	Bind string
	Seq  uint64
}

type arrivalKey struct{}

// ArrivalOf returns the arrival for which Deliver got ctx, and false for any other context.
func ArrivalOf(ctx context.Context) (Arrival, bool) {
	a, ok := ctx.Value(arrivalKey{}).(Arrival)
	return a, ok
}
