package encoding

// Tags name the encodings on disk.
const (
	tagConstant = iota + 1
	tagPacked
	tagLinear
	tagDelta
	tagRuns
	tagIntDictionary
	tagBitVector
	tagPatched
	tagScaled
)

const (
	tagFixed = iota + 64
	tagPlain
	tagInline
	tagShared
	tagDictionary
	tagDecimal
	tagHex
	tagOutliers
	tagPattern
	tagSymbols
	tagLZ
	tagFront
	tagZstd
	tagAnchored
	tagWords
)

// traits is what the selector knows of any encoding.
type traits struct {
	tag  byte
	name string
	// sequential marks an encoding that only a compact file uses, as a rule
	// because it cannot reach a row without its neighbours.
	sequential bool
	// costBits is the time that the encoding adds to reading a row, as the bits
	// a row that it must save to be worth it in a fast file.
	costBits int
}

type intEncoding struct {
	traits
	// worth says whether the features leave the encoding a chance.
	worth func(*intFeatures) bool
	// encode appends the structure after the tag, or reports that it does not apply.
	encode func(*Output, nesting, *intFeatures) bool
	parse  func(p *Parser, rows int) Ints
}

type stringEncoding struct {
	traits
	// learned marks an encoding that is dear to try, or that learns from a sample.
	learned bool
	// worth is nil for an encoding that is only ever written by another one.
	worth func(*stringFeatures) bool
	// encode appends a whole column, with its tag, or reports that it does not apply.
	encode func(*Encoder, *Output, nesting, *List) bool
	parse  func(p *Parser, rows int) Strings
}

var (
	intEncodings    []intEncoding
	stringEncodings []stringEncoding
)

// The tables are in the order of their tags. They are filled here because their
// rows refer back to them.
func init() {
	intEncodings = []intEncoding{
		{traits{tagConstant, "constant", false, 0}, isConstant, encodeConstant, parseConstant},
		{traits{tagPacked, "packed", false, 0}, func(*intFeatures) bool { return true }, encodePacked, parsePacked},
		{traits{tagLinear, "linear", false, 3}, worthLinear, encodeLinear, parseLinear},
		{traits{tagDelta, "delta", true, 0}, worthDelta, encodeDelta, parseDelta},
		{traits{tagRuns, "runs", false, 6}, worthRuns, encodeRuns, parseRuns},
		{traits{tagIntDictionary, "dictionary", false, 3}, worthIntDictionary, encodeIntDictionary, parseIntDictionary},
		{traits{tagBitVector, "bitvector", false, 3}, worthBitVector, encodeBitVector, parseBitVector},
		{traits{tagPatched, "patched", false, 6}, worthPatched, encodePatched, parsePatched},
		{traits{tagScaled, "scaled", false, 2}, worthScaled, encodeScaled, parseScaled},
	}
	stringEncodings = []stringEncoding{
		{traits{tagFixed, "fixed", false, 0}, false, nil, nil, parseFixed},
		{traits{tagPlain, "plain", false, 0}, false, func(*stringFeatures) bool { return true }, encodePlain, parsePlain},
		{traits{tagInline, "inline", false, 0}, false, nil, nil, parseInline},
		{traits{tagShared, "shared", false, 0}, false, nil, nil, parseShared},
		{traits{tagDictionary, "dictionary", false, 2}, false, worthDictionary, encodeDictionary, parseDictionary},
		{traits{tagDecimal, "decimal", false, 12}, false, worthDecimal, encodeDecimal, parseDecimal},
		{traits{tagHex, "hex", false, 10}, false, worthHex, encodeHex, parseHex},
		{traits{tagOutliers, "outliers", false, 0}, false, nil, nil, parseOutliers},
		{traits{tagPattern, "pattern", false, 12}, true, worthPattern, encodePattern, parsePattern},
		{traits{tagSymbols, "symbols", false, 8}, true, worthSymbols, encodeSymbols, parseSymbols},
		{traits{tagLZ, "lz", false, 64}, true, worthLZ, encodeLZ, parseLZ},
		{traits{tagFront, "front", true, 0}, true, worthFront, encodeFront, parseFront},
		{traits{tagZstd, "zstd", true, 0}, true, worthZstd, encodeZstd, parseZstd},
		{traits{tagAnchored, "anchored", false, 16}, true, worthAnchored, encodeAnchored, parseAnchored},
		{traits{tagWords, "words", true, 0}, false, worthWords, encodeWords, parseWords},
	}
}

// IntNames returns the integer encodings that can be asked for.
func IntNames() (names []string) {
	for _, e := range intEncodings {
		names = append(names, e.name)
	}
	return names
}

// StringNames returns the string encodings that can be asked for.
func StringNames() (names []string) {
	for _, e := range stringEncodings {
		if e.encode != nil {
			names = append(names, e.name)
		}
	}
	return names
}
