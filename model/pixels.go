package model

// Pixels is the layout of a state that is itself a picture.
type Pixels struct {
	Channels, Height, Width int
	ChannelsLast            bool
}

// PixelsOf returns the layout of a shape that can only be a picture's: [1|3, H, W], [H, W, 1|3], or a square [H, H] from 8 up.
// Latents such as [4, H, W] and sequences such as [3, 64] are none. If the user has vouched for it, any [H, W] is one too.
func PixelsOf(shape []int, vouched bool) (Pixels, bool) {
	colours := func(channels int) bool { return channels == 1 || channels == 3 }
	switch {
	case len(shape) == 2 && (vouched || shape[0] == shape[1] && shape[0] >= 8):
		return Pixels{1, shape[0], shape[1], false}, true
	case len(shape) != 3:
		return Pixels{}, false
	case colours(shape[0]) && (vouched || min(shape[1], shape[2]) >= 2):
		return Pixels{shape[0], shape[1], shape[2], false}, true
	case colours(shape[2]) && (vouched || min(shape[0], shape[1]) >= 5):
		return Pixels{shape[2], shape[0], shape[1], true}, true
	}
	return Pixels{}, false
}
