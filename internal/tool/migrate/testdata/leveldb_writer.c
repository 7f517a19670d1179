// Applies the commands on standard input to a store, with the C++ LevelDB.
//
//   leveldb_writer DIR
//
// A command is a letter, the lengths of a key and a value in the machine's byte
// order, the key and the value. p puts, d deletes, c compacts, and r writes one
// byte to standard output, to say that the store is open.

#include <leveldb/c.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static void check(const char *error) {
  if (error != NULL) {
    fprintf(stderr, "%s\n", error);
    exit(1);
  }
}

static void take(void *into, size_t size) {
  check(fread(into, 1, size, stdin) == size ? NULL : "a command is cut short");
}

int main(int argc, char **argv) {
  check(argc == 2 ? NULL : "usage: leveldb_writer DIR");
  char *error = NULL;
  leveldb_options_t *options = leveldb_options_create();
  leveldb_options_set_create_if_missing(options, 1);
  leveldb_options_set_write_buffer_size(options, 64 << 10);
  leveldb_options_set_compression(options, leveldb_snappy_compression);
  leveldb_options_set_filter_policy(options, leveldb_filterpolicy_create_bloom(10));
  leveldb_writeoptions_t *unsynced = leveldb_writeoptions_create();
  leveldb_t *db = leveldb_open(options, argv[1], &error);
  check(error);

  for (int letter; (letter = getchar()) != EOF;) {
    uint32_t sizes[2];
    take(sizes, sizeof sizes);
    char *key = malloc(sizes[0] + sizes[1] + 1);
    check(key != NULL ? NULL : "out of memory");
    take(key, sizes[0] + sizes[1]);
    switch (letter) {
    case 'p':
      leveldb_put(db, unsynced, key, sizes[0], key + sizes[0], sizes[1], &error);
      break;
    case 'd':
      leveldb_delete(db, unsynced, key, sizes[0], &error);
      break;
    case 'c':
      leveldb_compact_range(db, NULL, 0, NULL, 0);
      break;
    case 'r':
      putchar('r');
      fflush(stdout);
      break;
    default:
      check("unknown command");
    }
    check(error);
    free(key);
  }
  leveldb_close(db); // which leaves the last writes in the log alone
  return 0;
}
