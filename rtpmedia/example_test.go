package rtpmedia_test

import (
	"fmt"

	"github.com/ctconf/ct/rtpmedia"
)

func ExampleCanSend() {
	for _, format := range []rtpmedia.Format{
		{PayloadType: 3, Name: "gsm", Rate: 8000, Channels: 1},
		{PayloadType: 9, Name: "g722", Rate: 8000, Channels: 1},
	} {
		fmt.Println(format.Name, rtpmedia.CanSend(format) == nil)
	}
	// Output:
	// gsm true
	// g722 false
}
