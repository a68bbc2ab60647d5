package delivery

import (
	"reflect"
	"testing"
)

func TestEarlierRatesStandInUntilThereAreEnoughJobs(t *testing.T) {
	rates := Rates{"a": {"KZ": {19, 19}, "UZ": {20, 0}, "DE": {5, 5}}}
	rates.FillIn(Rates{"a": {"KZ": {500, 0}, "UZ": {500, 500}, "DE": {4, 0}}, "b": {"KZ": {1, 1}}})
	if want := (Rates{"a": {"KZ": {500, 0}, "UZ": {20, 0}, "DE": {5, 5}}, "b": {"KZ": {1, 1}}}); !reflect.DeepEqual(rates, want) {
		t.Errorf("got %v, want %v", rates, want)
	}
}
