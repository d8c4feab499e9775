package agreement

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/ctconf/ct/agreement/internal/wire"
)

// MarshalJSON writes v as the JSON value of the same kind.
func (v Value) MarshalJSON() ([]byte, error) {
	switch v.Kind() {
	case KindString:
		return json.Marshal(v.Text())
	case KindNumber:
		return json.Marshal(v.Number())
	case KindBool:
		return json.Marshal(v.Bool())
	case KindList:
		return json.Marshal(append([]Value{}, v.List()...))
	case KindMap:
		return json.Marshal(v.Map())
	}
	return []byte("null"), nil
}

// UnmarshalJSON reads any JSON value that can be shared, or null.
func (v *Value) UnmarshalJSON(data []byte) error {
	var first byte
	if data = bytes.TrimSpace(data); len(data) > 0 {
		first = data[0]
	}
	var err error
	switch first {
	case 'n':
		*v = Value{}
		return nil
	case '"':
		*v, err = fromJSON(data, String)
	case 't', 'f':
		*v, err = fromJSON(data, Bool)
	case '[':
		*v, err = fromJSON(data, func(items []Value) Value { return List(items...) })
	case '{':
		*v, err = fromJSON(data, Map)
	default:
		*v, err = fromJSON(data, Number)
	}
	if err == nil && !wire.WellFormed(v.enc, MaxDepth) {
		return fmt.Errorf("a value may nest %d deep, and a list may not hold null", MaxDepth)
	}
	return err
}

func fromJSON[T string | bool | float64 | []Value | Vars](data []byte, wrap func(T) Value) (Value, error) {
	var content T
	err := json.Unmarshal(data, &content)
	return wrap(content), err
}

// String returns v as JSON, for people to read.
func (v Value) String() string {
	text, err := v.MarshalJSON()
	if err != nil {
		return fmt.Sprint(v.Number()) // JSON has no infinity
	}
	return string(text)
}
