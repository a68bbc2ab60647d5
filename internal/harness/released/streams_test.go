//go:build released && linux

package released

import "github.com/nats-io/nats.go/jetstream"

const statusStream = "SMS_STATUS"

func (w *world) stream(name string) *jetstream.StreamInfo {
	w.t.Helper()
	stream, err := w.js.Stream(w.t.Context(), name)
	must(w.t, err)
	return stream.CachedInfo()
}

// fill returns how many percent of its limit a stream uses.
func (w *world) fill(name string) int64 {
	info := w.stream(name)
	return 100 * int64(info.State.Bytes) / info.Config.MaxBytes
}

// format returns that of the store.
func (w *world) format() string { return w.stream(statusStream).Config.Metadata["smsq.format"] }

// limits returns what each stream reserves of the server's storage.
func (w *world) limits() map[string]int64 {
	w.t.Helper()
	limits, list := map[string]int64{}, w.js.ListStreams(w.t.Context())
	for info := range list.Info() {
		limits[info.Config.Name] = max(info.Config.MaxBytes, 0)
	}
	must(w.t, list.Err())
	return limits
}
