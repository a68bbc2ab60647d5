package pool

import (
	"testing"

	"github.com/smsq-io/smsq/internal/harness/natstest"
)

func TestMain(m *testing.M) { natstest.Main(m) }
