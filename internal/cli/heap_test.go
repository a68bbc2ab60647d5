package cli

import (
	"math"
	"testing"
)

func TestHeapLimitAlwaysLeavesTheCollectorRoom(t *testing.T) {
	for live := uint64(0); live < 4<<30; live += 1 << 20 {
		if limit := heapLimit(live); uint64(limit) < live*3/2 {
			t.Fatalf("with %d MiB in use the limit is %d MiB", live>>20, limit>>20)
		}
	}
	if heapLimit(280<<20) == math.MaxInt64 {
		t.Error("a replica without a backlog has no limit")
	}
}
