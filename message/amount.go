package message

import "encoding/json"

// Amount is an exact decimal sum of money, such as "0.011". JSON carries it as a number.
type Amount string

func (a Amount) String() string { return string(a) }

// MarshalJSON implements json.Marshaler. An empty amount is 0.
func (a Amount) MarshalJSON() ([]byte, error) { return json.Marshal(json.Number(a)) }

// UnmarshalJSON implements json.Unmarshaler, and keeps every digit.
func (a *Amount) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, (*json.Number)(a)) }
