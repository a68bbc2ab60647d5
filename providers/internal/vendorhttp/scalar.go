package vendorhttp

import "encoding/json"

// Scalar is an id or a code that a vendor's JSON carries as a string in one
// place and as a number in another. Null leaves it empty.
type Scalar string

// UnmarshalJSON implements json.Unmarshaler.
func (s *Scalar) UnmarshalJSON(data []byte) error {
	if len(data) > 0 && data[0] == '"' {
		return json.Unmarshal(data, (*string)(s))
	}
	return json.Unmarshal(data, (*json.Number)(s))
}
