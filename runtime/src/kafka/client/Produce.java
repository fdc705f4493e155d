import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Writes the test records of other-clients.kafka.test.ts with Kafka's own client. Parameters: brokers, topic. */
public class Produce {
  static String brokers;
  static String topic;

  static KafkaProducer<String, String> producer(String setting, String value) {
    Map<String, Object> settings =
        Map.of("bootstrap.servers", brokers, "batch.size", 1 << 20, "linger.ms", 1000, setting, value);
    return new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
  }

  static void begin(KafkaProducer<String, String> producer, int partition, String value) {
    producer.beginTransaction();
    producer.send(new ProducerRecord<>(topic, partition, null, value));
    producer.flush();
  }

  public static void main(String[] parameters) {
    brokers = parameters[0];
    topic = parameters[1];
    String[] codecs = {"gzip", "snappy", "lz4", "zstd"};
    for (int partition = 0; partition < codecs.length; partition++) {
      try (var producer = producer("compression.type", codecs[partition])) {
        for (int index = 0; index < 300; index++) {
          long timestamp = 1_700_000_000_000L - index * 100_000_000L;
          producer.send(new ProducerRecord<>(topic, partition, timestamp, "key " + index, (index + " ").repeat(300)));
        }
      }
    }
    var first = producer("transactional.id", topic + "-first");
    var second = producer("transactional.id", topic + "-second");
    first.initTransactions();
    second.initTransactions();
    begin(first, 4, "aborted");
    begin(second, 4, "committed among aborted");
    first.abortTransaction();
    second.commitTransaction();
    begin(first, 4, "committed after an abort");
    first.commitTransaction();
    begin(second, 4, "aborted last");
    second.abortTransaction();
    begin(first, 5, "still open");
    // Closing the producer would abort that transaction.
    Runtime.getRuntime().halt(0);
  }
}
