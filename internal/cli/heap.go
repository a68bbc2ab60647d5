package cli

import (
	"context"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// steadyHeap is the soft limit on Go's memory in a replica that keeps up with its jobs.
// It leaves the collector over half as much again as such a replica has in use.
const steadyHeap = 500 << 20

// heapLimit returns the soft limit for so many bytes in use. A backlog lifts it, since
// the collector would else take the time that is needed to work that off.
func heapLimit(live uint64) int64 {
	if live > steadyHeap*2/3 {
		return math.MaxInt64
	}
	return steadyHeap
}

// boundHeap applies heapLimit after each collection until ctx ends, unless the
// operator has tuned the collector.
func boundHeap(ctx context.Context) {
	if os.Getenv("GOMEMLIMIT") != "" || os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetMemoryLimit(heapLimit(live[0].Value.Uint64()))
	if ctx.Err() == nil {
		// The next collection frees this. It holds a pointer, so it shares its block with nothing.
		runtime.AddCleanup(new(*byte), boundHeap, ctx)
	}
}
